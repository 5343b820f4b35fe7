import { defineConfig } from 'vitest/config';

/** The tests that need etcd, kube-apiserver and kubectl, in KUBERNETES_BINDIR or on the path. */
export default defineConfig({
  test: { include: ['packages/*/*/src/**/*.kubernetes.test.ts'], testTimeout: 120_000, hookTimeout: 120_000 },
});
