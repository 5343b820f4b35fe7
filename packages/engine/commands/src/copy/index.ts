import type { Syntax } from '@quintet/analyzer';
import { ServerFile, type Task, unsupported } from '@quintet/runtime';
import type { CommandContext } from '../command-context.ts';
import { copyFrom } from './copy-from.ts';
import { copyTo } from './copy-to.ts';

function* copy(statement: Syntax.CopyStmt, context: CommandContext): Task<string> {
  const { filename, is_from: input, is_program: program } = statement;
  if (program) throw unsupported('COPY with PROGRAM');
  const file = filename === undefined ? undefined : new ServerFile(filename, input ? 'reading' : 'writing');
  try {
    return `COPY ${yield* (input ? copyFrom : copyTo)(statement, context, file)}`;
  } finally {
    file?.close();
  }
}

export const COPY_COMMANDS = { CopyStmt: copy };
