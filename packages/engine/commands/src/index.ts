export * from './engine-api.ts';
export * from './open-engine.ts';
