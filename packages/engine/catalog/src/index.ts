export * from './catalog.ts';
export * from './relation.ts';
