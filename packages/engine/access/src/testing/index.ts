export * from '@quintet/concurrency/testing';
export * from './check-tree.ts';
export * from './test-storage.ts';
