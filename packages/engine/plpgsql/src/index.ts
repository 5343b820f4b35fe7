export * from './compile-routine.ts';
export * from './host.ts';
export { resultRow } from './runtime/results.ts';
export { numberedVariables } from './sql/variables.ts';
