import type { Syntax } from '@quintet/analyzer';
import { type Task, waitFor } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { cluster } from './cluster.ts';
import { lockTables } from './lock-table.ts';
import { vacuumOrAnalyze } from './vacuum-and-analyze.ts';
import { denied } from '../security/role-names.ts';

function* checkpoint(_statement: Syntax.CheckPointStmt, context: CommandContext): Task<string> {
  if (!context.environment.hasRole('pg_checkpoint'))
    throw denied('must be superuser or have privileges of pg_checkpoint to do CHECKPOINT');
  yield* waitFor(context.cluster.checkpoint(), 'IPC:CheckpointDone');
  return 'CHECKPOINT';
}

export const MAINTENANCE_COMMANDS = {
  VacuumStmt: vacuumOrAnalyze,
  ClusterStmt: cluster,
  CheckPointStmt: checkpoint,
  LockStmt: lockTables,
};
