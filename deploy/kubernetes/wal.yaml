# The log. Its volume and storage's are the database, and belong together.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: wal
spec:
  replicas: 1
  serviceName: wal
  selector:
    matchLabels: { app.kubernetes.io/component: wal }
  template:
    metadata:
      labels: { app.kubernetes.io/component: wal }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: quintet
          args:
            - service
            - wal
            - --data=/data
            - --listen=0.0.0.0:5433
            - -c
            - config_file=/settings/postgresql.conf
          resources:
            requests: { cpu: 250m, memory: 256Mi }
      volumes:
        - name: secrets
          secret: { secretName: quintet, defaultMode: 0440, items: [{ key: cluster-secret, path: cluster-secret }] }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: wal
spec:
  selector: { app.kubernetes.io/component: wal }
  ports: [{ name: grpc, port: 5433, targetPort: grpc }]
