export * from './plan-statement.ts';
export type { ColumnLabel, PlannerContext, PlannerSettings, Strategy } from './planning.ts';
export * from './plans/anatomy.ts';
export * from './plans/call-site.ts';
export * from './plans/outline.ts';
export type * from './plans/plan.ts';
export { hasMembers, memberSource, tableoidOf } from './families/members.ts';
export { type PruningPlan, survivingInputs } from './families/pruning.ts';
export { commutatorOf } from './scans/operator-matching.ts';
