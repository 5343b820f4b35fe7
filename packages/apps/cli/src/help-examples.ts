import type { Command } from 'commander';

/** What ends each command's `--help`. */
const EXAMPLES: Readonly<Record<string, string>> = {
  quintet: 'quintet start --data ./db',
  start: 'quintet start --data ./db --port 5544 -c shared_buffers=256MB',
  stop: 'quintet stop --data ./db --mode smart',
  status: 'quintet status --data ./db --json',
  reload: 'quintet reload --data ./db',
  check: 'quintet check --data ./db',
  service: 'quintet service storage --data ./db --listen 127.0.0.1:7002 --peer wal=127.0.0.1:7001',
  sql: "quintet sql --memory --command 'SELECT 6 * 7'",
  run: 'quintet run npm test',
  import: 'quintet import sales.csv --table sales --date-order dmy',
  'advance-xid': 'quintet advance-xid 1500000000',
  backup: 'quintet backup backups/monday',
  restore: "quintet restore backups/monday --data rescued --archive archive --to-time '2030-01-07 14:01'",
  fault: 'quintet fault kill wal',
  'fault kill': 'quintet fault kill storage --for 5s',
  'fault pause': 'quintet fault pause buffer-pool --for 3s',
  'fault partition': 'quintet fault partition frontend wal --for 10s',
  'fault slow': 'quintet fault slow frontend wal --delay 50ms',
  'fault at': 'quintet fault at checkpoint.recycling --times 2',
  'fault lose-commit-reply': 'quintet fault lose-commit-reply --application billing',
  'fault fail-serialization': 'quintet fault fail-serialization --skip 2 --times 3',
  'fault list': 'quintet fault list --data ./db',
  'fault heal': 'quintet fault heal 1 2',
  'fault failpoints': 'quintet fault failpoints',
  chaos: 'quintet chaos --seed 1 --duration 25s',
  health: 'quintet health 127.0.0.1:5433',
};

export function addExamples(command: Command, words: readonly string[] = []): void {
  const example = EXAMPLES[words.join(' ') || command.name()];
  if (example) command.addHelpText('after', `\nExample:\n  ${example}`);
  for (const subcommand of command.commands) addExamples(subcommand, [...words, subcommand.name()]);
}
