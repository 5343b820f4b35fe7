# Quintet in a namespace of its own. docs/deployment.md says how to make the Secret, which is all that is missing here.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: quintet

resources:
  - namespace.yaml
  - wal.yaml
  - storage.yaml
  - buffer-pool.yaml
  - txn.yaml
  - frontend.yaml
  - election.yaml
  - network-policy.yaml

labels:
  - pairs: { app.kubernetes.io/name: quintet }
    includeTemplates: true

patches:
  - path: every-pod.yaml
    target: { kind: StatefulSet|Deployment }

# The name gets a hash of the contents, so a change restarts the pods.
configMapGenerator:
  - name: settings
    files: [postgresql.conf, pg_hba.conf]
