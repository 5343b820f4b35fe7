/** The server's log. Pino is loaded by the first line, so a quiet start does not pay for it. */
import { createRequire } from 'node:module';
import type pino from 'pino';
import type pretty from 'pino-pretty';

/** As in PostgreSQL, `log` is for what the operator has asked to hear of, and so ranks above an error. */
const SEVERITIES = { debug: 20, info: 30, warn: 40, error: 50, log: 55, fatal: 60 } as const;
type Severity = keyof typeof SEVERITIES;
export type LogLevel = Severity | 'silent';

type Fields = Readonly<Record<string, unknown>>;
type Write = (fields: Fields, message: string) => void;

/** The part of pino that Quintet uses. An error goes in the field `err`. */
export interface Logger extends Readonly<Record<Severity, Write>> {
  child(bindings: Fields): Logger;
}

/** Writes to standard error. A threshold that is a function is asked at each line, so that a reload can change it. */
export function createLogger(threshold: LogLevel | (() => LogLevel)): Logger {
  let output: pino.Logger<'log'> | undefined;
  return loggerOver((severity, fields, message) => {
    const least = typeof threshold === 'function' ? threshold() : threshold;
    if (least !== 'silent' && SEVERITIES[severity] >= SEVERITIES[least])
      (output ??= openPino())[severity](fields, message);
  });
}

export const silentLogger: Logger = createLogger('silent');

/** Adds fields that change, such as a position in the log. They are asked for at each line. */
export function withFields(logger: Logger, present: () => Fields): Logger {
  return loggerOver((severity, fields, message) => logger[severity]({ ...present(), ...fields }, message));
}

function loggerOver(write: (severity: Severity, fields: Fields, message: string) => void): Logger {
  const at =
    (severity: Severity): Write =>
    (fields, message) =>
      write(severity, fields, message);
  const logger: Logger = {
    ...{
      debug: at('debug'),
      info: at('info'),
      warn: at('warn'),
      error: at('error'),
      log: at('log'),
      fatal: at('fatal'),
    },
    child: (bindings) => withFields(logger, () => bindings),
  };
  return logger;
}

function openPino(): pino.Logger<'log'> {
  const create = createRequire(import.meta.url)('pino') as typeof pino;
  const options: pino.LoggerOptions<'log'> = {
    level: 'debug',
    customLevels: { log: SEVERITIES.log },
    base: { pid: process.pid },
    timestamp: create.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  };
  return create(options, process.stderr.isTTY ? terminal() : create.destination({ fd: 2, sync: true }));
}

/** Such as `[12:00:01.250] WARN: wal: archive_command failed {"lsn":"0/1A2B3C8"}`. */
function terminal(): pino.DestinationStream {
  const prettify = createRequire(import.meta.url)('pino-pretty') as typeof pretty;
  return prettify({
    destination: 2,
    sync: true,
    colorize: process.stderr.hasColors(),
    customLevels: SEVERITIES,
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss.l',
    ignore: 'pid,service',
    messageFormat: '{if service}{service}: {end}{msg}',
  });
}
