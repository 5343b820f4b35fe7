export * from './memory-cluster.ts';
export * from './test-backend.ts';
export * from './virtual-clock.ts';
