# A patch, with what the five workloads have in common.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '9187'
    spec:
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: quintet
          image: quintetdb
          imagePullPolicy: IfNotPresent
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          ports:
            - { name: grpc, containerPort: 5433 }
            - { name: metrics, containerPort: 9187 }
          # A service listens once it has started, and a frontend's start includes recovery. That may take an hour.
          startupProbe:
            grpc: { port: 5433 }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 3600
          # Health does not depend on a service's peers, so one outage does not spread.
          readinessProbe:
            grpc: { port: 5433 }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            grpc: { port: 5433 }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: settings, mountPath: /settings, readOnly: true }
            - { name: secrets, mountPath: /secrets, readOnly: true }
      volumes:
        - name: settings
          configMap: { name: settings }
