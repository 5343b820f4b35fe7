export * from './crashable-file-system.ts';
export * from './simulated-cluster.ts';
export * from './simulated-process.ts';
