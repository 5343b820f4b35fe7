# The frontend that holds the Lease writes. All the others are readers, so more replicas are more readers.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: frontend
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/component: frontend }
  template:
    metadata:
      labels: { app.kubernetes.io/component: frontend }
    spec:
      serviceAccountName: frontend
      # The writer takes a checkpoint as it stops.
      terminationGracePeriodSeconds: 120
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/component: frontend }
      containers:
        - name: quintet
          args:
            - service
            - frontend
            - --data=/data
            - --listen=0.0.0.0:5433
            - -c
            - config_file=/settings/postgresql.conf
            - --peer=wal=wal:5433
            - --peer=storage=storage:5433
            - --peer=buffer-pool=buffer-pool:5433
            - --peer=txn=txn:5433
            - --lease=writer
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
          ports: [{ name: postgres, containerPort: 5432 }]
          resources:
            requests: { cpu: 500m, memory: 640Mi }
      volumes:
        - name: secrets
          secret: { secretName: quintet, defaultMode: 0440 }
        # Only sorts and temporary tables.
        - { name: data, emptyDir: {} }
---
# Any frontend, the writer too, for clients that only read.
apiVersion: v1
kind: Service
metadata:
  name: readers
spec:
  selector: { app.kubernetes.io/component: frontend }
  ports:
    - { name: postgres, port: 5432, targetPort: postgres }
    - { name: grpc, port: 5433, targetPort: grpc }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: frontend
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/component: frontend }
