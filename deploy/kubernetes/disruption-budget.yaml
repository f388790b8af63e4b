apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ratewise
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: ratewise
