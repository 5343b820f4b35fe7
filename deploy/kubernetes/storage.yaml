# All files but the log.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: storage
spec:
  replicas: 1
  serviceName: storage
  selector:
    matchLabels: { app.kubernetes.io/component: storage }
  template:
    metadata:
      labels: { app.kubernetes.io/component: storage }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: quintet
          args:
            - service
            - storage
            - --data=/data
            - --listen=0.0.0.0:5433
            - -c
            - config_file=/settings/postgresql.conf
            - --peer=wal=wal:5433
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
          requests: { storage: 20Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: storage
spec:
  selector: { app.kubernetes.io/component: storage }
  ports: [{ name: grpc, port: 5433, targetPort: grpc }]
