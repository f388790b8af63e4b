apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
images:
  - name: ratewise
    newName: registry.example.com/ratewise # Where you pushed the image.
    newTag: 0.3.0
