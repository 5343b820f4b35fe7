import type { Syntax } from '@quintet/analyzer';
import { ServerFile, type Task, unsupported } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { copyFrom } from './copy-from.ts';
import { copyTo } from './copy-to.ts';
import { denied } from '../security/role-names.ts';

function* copy(statement: Syntax.CopyStmt, context: CommandContext): Task<string> {
  const { filename, is_from: input, is_program: program } = statement;
  const role = program ? 'pg_execute_server_program' : input ? 'pg_read_server_files' : 'pg_write_server_files';
  if (filename !== undefined && !context.environment.hasRole(role)) {
    const what = program ? 'to or from an external program' : input ? 'from a file' : 'to a file';
    const hint = "Anyone can COPY to stdout or from stdin. psql's \\copy command also works for anyone.";
    throw denied(`must be superuser or have privileges of the ${role} role to COPY ${what}`, hint);
  }
  if (program) throw unsupported('COPY with PROGRAM');
  const file = filename === undefined ? undefined : new ServerFile(filename, input ? 'reading' : 'writing');
  try {
    return `COPY ${yield* (input ? copyFrom : copyTo)(statement, context, file)}`;
  } finally {
    file?.close();
  }
}

export const COPY_COMMANDS = { CopyStmt: copy };
