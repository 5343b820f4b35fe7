export { startBufferPool } from './buffer-pool-service.ts';
