# A pod that a policy selects accepts only what some policy allows, and the first of these selects all five.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: between-services
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: quintet }
  policyTypes: [Ingress]
  ingress:
    - from: [{ podSelector: { matchLabels: { app.kubernetes.io/name: quintet } } }]
      ports: [{ port: 5433 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: clients
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: frontend }
  policyTypes: [Ingress]
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { quintet/client: 'true' } } }]
      ports: [{ port: 5432 }, { port: 5433 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: metrics
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: quintet }
  policyTypes: [Ingress]
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { quintet/monitoring: 'true' } } }]
      ports: [{ port: 9187 }]
