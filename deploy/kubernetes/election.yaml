# The frontends fill in the Lease's holder and the slice's endpoint. Neither is given here, so applying again keeps them.
apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  name: writer
---
# It has no selector: it leads to the one address that the writer has put into the slice below.
apiVersion: v1
kind: Service
metadata:
  name: writer
spec:
  ports:
    - { name: postgres, port: 5432 }
    - { name: grpc, port: 5433 }
---
apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: writer
  labels:
    kubernetes.io/service-name: writer
    endpointslice.kubernetes.io/managed-by: quintet
addressType: IPv4
ports:
  - { name: postgres, port: 5432 }
  - { name: grpc, port: 5433 }
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: frontend
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: election
rules:
  - { apiGroups: [coordination.k8s.io], resources: [leases], resourceNames: [writer], verbs: [get, update] }
  - { apiGroups: [discovery.k8s.io], resources: [endpointslices], resourceNames: [writer], verbs: [get, update] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: election
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: election }
subjects: [{ kind: ServiceAccount, name: frontend }]
