export * from './errors/assert.ts';
export * from './errors/sql-error.ts';
export * from './errors/sql-states.ts';
export * from './identifiers.ts';
export * from './tasks/task-runner.ts';
export * from './tasks/task.ts';
