export * from './declarations/data-type.ts';
export * from './declarations/environment.ts';
export * from './declarations/oids.ts';
export * from './declarations/routine.ts';
