apiVersion: v1
kind: Service
metadata:
  name: ratewise
spec:
  selector:
    app.kubernetes.io/name: ratewise
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      appProtocol: tls # Or a service mesh would go by the name, and expect plaintext.
    - name: https
      port: 8051
      targetPort: https
