export { startStorage } from './storage-service.ts';
