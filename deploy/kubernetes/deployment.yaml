# Two daemons on one PostgreSQL database. They need the Secret that docs/deploy.md describes.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ratewise
spec:
  replicas: 2
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: ratewise
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ratewise
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # They would add RATEWISE_* variables of their own.
      terminationGracePeriodSeconds: 50
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: ratewise
      containers:
        - name: ratewise
          image: ratewise
          env:
            - name: RATEWISE_DB
              valueFrom:
                secretKeyRef:
                  name: ratewise
                  key: database-url
            - name: RATEWISE_TOKEN_FILE
              value: /etc/ratewise/token
            - name: RATEWISE_TLS_CERT
              value: /etc/ratewise/tls.crt
            - name: RATEWISE_TLS_KEY
              value: /etc/ratewise/tls.key
          ports:
            - name: grpc
              containerPort: 50051
            - name: https
              containerPort: 8051
          # The kubelet's gRPC probes speak no TLS, so they use the port for health checks alone.
          startupProbe:
            grpc:
              port: 50052
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          readinessProbe:
            grpc:
              port: 50052
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            grpc:
              port: 50052
            periodSeconds: 20
            timeoutSeconds: 10
          lifecycle:
            preStop: # Lets the Service forget this pod before it stops listening.
              exec:
                command: [sleep, "5"]
          resources:
            requests:
              cpu: "1"
              memory: 512Mi
            limits:
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: secrets
              mountPath: /etc/ratewise
              readOnly: true
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: secrets
          secret:
            secretName: ratewise
            defaultMode: 0440
        - name: tmp
          emptyDir:
            sizeLimit: 256Mi
