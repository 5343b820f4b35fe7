# A cache of the log, with no disk. Storage fences all but the newest, so two would only depose each other.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: txn
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app.kubernetes.io/component: txn }
  template:
    metadata:
      labels: { app.kubernetes.io/component: txn }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: quintet
          args:
            - service
            - txn
            - --data=/data
            - --listen=0.0.0.0:5433
            - -c
            - config_file=/settings/postgresql.conf
            - --peer=wal=wal:5433
            - --peer=storage=storage:5433
          resources:
            requests: { cpu: 250m, memory: 256Mi }
      volumes:
        - name: secrets
          secret: { secretName: quintet, defaultMode: 0440, items: [{ key: cluster-secret, path: cluster-secret }] }
        - { name: data, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: txn
spec:
  selector: { app.kubernetes.io/component: txn }
  ports: [{ name: grpc, port: 5433, targetPort: grpc }]
