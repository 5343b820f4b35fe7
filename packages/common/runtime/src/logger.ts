import { createRequire } from 'node:module';
import type pino from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

type Fields = Readonly<Record<string, unknown>>;

/** The part of pino that Quintet uses. An error goes in the field `err`. */
export interface Logger {
  debug(fields: Fields, message: string): void;
  info(fields: Fields, message: string): void;
  warn(fields: Fields, message: string): void;
  error(fields: Fields, message: string): void;
  fatal(fields: Fields, message: string): void;
  child(bindings: Fields): Logger;
}

/** Logs JSON lines to standard error. Pino is loaded by the first line, so a quiet start does not pay for it. */
export function createLogger(level: LogLevel): Logger {
  return lazyLogger(level, () => {
    const create = createRequire(import.meta.url)('pino') as typeof pino;
    const options: pino.LoggerOptions = {
      level,
      base: { pid: process.pid },
      timestamp: create.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    };
    return create(options, create.destination({ fd: 2, sync: true }));
  });
}

export const silentLogger: Logger = createLogger('silent');

function lazyLogger(threshold: LogLevel, load: () => Logger): Logger {
  let loaded: Logger | undefined;
  const logger = (): Logger => (loaded ??= load());
  const method = (level: Exclude<LogLevel, 'silent'>): Logger['info'] =>
    LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold)
      ? () => undefined
      : (fields, message) => logger()[level](fields, message);
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    fatal: method('fatal'),
    child: (bindings) => lazyLogger(threshold, () => logger().child(bindings)),
  };
}
