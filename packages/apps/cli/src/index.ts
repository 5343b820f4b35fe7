export * from './embedded.ts';
export type { Surroundings } from './hosting.ts';
