/** The flags of `quintet backup` and `quintet restore`. */
import { type Command, Option } from 'commander';
import { collect, positiveInteger } from './arguments.ts';
import type { BackupFlags } from './commands/backup.ts';
import type { RestoreFlags } from './commands/restore.ts';

export function addBackupCommands(program: Command, urlOption: Option): void {
  program
    .command('backup')
    .description('copy a running server into an empty folder, with the log that makes the copy whole')
    .argument('<folder>')
    .addOption(urlOption)
    .option('--label <text>', 'a name for the backup', 'quintet backup')
    .option('--max-rate <mb>', 'read at most this many MB a second', positiveInteger)
    .action(async (folder: string, flags: BackupFlags) => (await import('./commands/backup.ts')).backup(folder, flags));

  program
    .command('restore')
    .description('unpack a backup into a new data folder, and prepare its recovery')
    .argument('<backup>')
    .requiredOption('-D, --data <dir>', 'the new data folder')
    .option('--archive <dir>', 'replay the log that is archived in this folder')
    .addOption(new Option('--restore-command <command>', 'or fetch each file %f to %p with this').conflicts('archive'))
    .option('--standby <url>', 'become a standby of this server')
    .option('--pause', 'stop at the end of the backup, to step on from there')
    .option('--to-time <time>', 'stop after the last commit up to this time')
    .option('--to-xid <xid>', 'stop after this transaction')
    .option('--before-xid <xid>', 'stop before this transaction ends')
    .option('--to-lsn <lsn>', 'stop after the first record at or past this LSN')
    .option('--to-name <name>', 'stop at this restore point')
    .option('--timeline <n>', 'follow this timeline, or "current" (default: the latest)')
    .addOption(
      new Option('--then <action>', 'what to do at the target (default: pause)').choices([
        'pause',
        'promote',
        'shutdown',
      ]),
    )
    .option('--tablespace <old=new>', 'put a tablespace somewhere else; may be repeated', collect)
    .action(async (backup: string, flags: RestoreFlags) =>
      (await import('./commands/restore.ts')).restore(backup, flags),
    );
}
