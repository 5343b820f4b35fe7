/** The commands of the replication protocol, which are not SQL and have a small grammar of their own. */
import { parseLsn } from '@quintet/format';
import { type Lsn, SqlError } from '@quintet/runtime';

/** An option without a value has `undefined`. Names are in lower case unless they were quoted. */
export type CommandOptions = ReadonlyMap<string, string | undefined>;

export type ReplicationCommand =
  | { readonly verb: 'IDENTIFY_SYSTEM' }
  | { readonly verb: 'TIMELINE_HISTORY'; readonly timeline: number }
  | { readonly verb: 'READ_REPLICATION_SLOT'; readonly slot: string }
  | { readonly verb: 'DROP_REPLICATION_SLOT'; readonly slot: string; readonly waits: boolean }
  | { readonly verb: 'BASE_BACKUP'; readonly options: CommandOptions }
  | {
      readonly verb: 'CREATE_REPLICATION_SLOT';
      readonly slot: string;
      readonly temporary: boolean;
      /** Given for a logical slot. */
      readonly plugin: string | undefined;
      readonly options: CommandOptions;
    }
  | {
      readonly verb: 'START_REPLICATION';
      readonly slot: string | undefined;
      readonly isLogical: boolean;
      readonly lsn: Lsn;
      readonly timeline: number | undefined;
      readonly options: CommandOptions;
    };

export type CommandOf<Verb extends ReplicationCommand['verb']> = Extract<ReplicationCommand, { verb: Verb }>;

const VERB =
  /^\s*(IDENTIFY_SYSTEM|TIMELINE_HISTORY|(?:READ|DROP|CREATE)_REPLICATION_SLOT|BASE_BACKUP|START_REPLICATION)(?![\w$])/;
const TOKEN = /[\da-fA-F]{1,8}\/[\da-fA-F]+|[\p{L}\w$]+|"(?:[^"]|"")*"|'(?:[^']|'')*'|\S/gu;

/** The words that stood for a slot's options before those had parentheses. */
const OLD_OPTIONS: Readonly<Record<string, readonly [string, string?]>> = {
  EXPORT_SNAPSHOT: ['snapshot', 'export'],
  NOEXPORT_SNAPSHOT: ['snapshot', 'nothing'],
  USE_SNAPSHOT: ['snapshot', 'use'],
  RESERVE_WAL: ['reserve_wal'],
  TWO_PHASE: ['two_phase'],
};

class Tokens {
  readonly #tokens: string[];

  constructor(text: string) {
    this.#tokens = (text.match(TOKEN) ?? []).reverse();
  }

  get next(): string {
    return this.#tokens.at(-1) ?? '';
  }

  takeIf(word: string): boolean {
    return this.next === word && this.#tokens.pop() !== undefined;
  }

  take(pattern: RegExp): string {
    if (pattern.test(this.next)) return this.#tokens.pop()!;
    throw new SqlError(
      'syntax_error',
      this.next ? `syntax error at or near "${this.next}"` : 'syntax error at end of input',
    );
  }

  name(): string {
    const token = this.take(/^([\p{L}_][\p{L}\w$]*|".*")$/su);
    return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token.toLowerCase();
  }

  timeline(): number {
    return Number(this.take(/^0*[1-9]\d{0,9}$/));
  }

  options(): CommandOptions {
    const options = new Map<string, string | undefined>();
    const add = (name: string, value?: string): void => {
      if (options.has(name)) throw new SqlError('syntax_error', `duplicate option "${name}"`);
      options.set(name, value);
    };
    while (Object.hasOwn(OLD_OPTIONS, this.next)) add(...OLD_OPTIONS[this.take(/./)]!);
    if (!this.takeIf('(')) return options;
    do add(this.name(), this.#value());
    while (this.takeIf(','));
    this.take(/^\)$/);
    return options;
  }

  #value(): string | undefined {
    if (this.next === ',' || this.next === ')') return undefined;
    if (/^\d/.test(this.next)) return this.take(/^\d+$/);
    return this.next.startsWith("'")
      ? this.take(/^'.*'$/s)
          .slice(1, -1)
          .replaceAll("''", "'")
      : this.name();
  }
}

function readRest(verb: ReplicationCommand['verb'], tokens: Tokens): ReplicationCommand {
  switch (verb) {
    case 'IDENTIFY_SYSTEM':
      return { verb };
    case 'TIMELINE_HISTORY':
      return { verb, timeline: tokens.timeline() };
    case 'READ_REPLICATION_SLOT':
      return { verb, slot: tokens.name() };
    case 'DROP_REPLICATION_SLOT':
      return { verb, slot: tokens.name(), waits: tokens.takeIf('WAIT') };
    case 'BASE_BACKUP':
      return { verb, options: tokens.options() };
    case 'CREATE_REPLICATION_SLOT': {
      const [slot, temporary] = [tokens.name(), tokens.takeIf('TEMPORARY')];
      const plugin = tokens.take(/^(PHYSICAL|LOGICAL)$/) === 'LOGICAL' ? tokens.name() : undefined;
      return { verb, slot, temporary, plugin, options: tokens.options() };
    }
    case 'START_REPLICATION': {
      const slot = tokens.takeIf('SLOT') ? tokens.name() : undefined;
      const isLogical = slot !== undefined && tokens.takeIf('LOGICAL');
      if (!isLogical) tokens.takeIf('PHYSICAL');
      const lsn = parseLsn(tokens.take(/^\w{1,8}\/\w{1,8}$/))!;
      const timeline = !isLogical && tokens.takeIf('TIMELINE') ? tokens.timeline() : undefined;
      return { verb, slot, isLogical, lsn, timeline, options: isLogical ? tokens.options() : new Map() };
    }
  }
}

/** Undefined if the text is none of them, and so may be SQL. */
export function parseReplicationCommand(text: string): ReplicationCommand | undefined {
  const [head, verb] = VERB.exec(text) ?? [];
  if (head === undefined) return undefined;
  const tokens = new Tokens(text.slice(head.length));
  const command = readRest(verb as ReplicationCommand['verb'], tokens);
  tokens.takeIf(';');
  tokens.take(/^$/);
  return command;
}

export function checkOptions(options: CommandOptions, known: readonly string[]): void {
  for (const name of options.keys()) {
    if (!known.includes(name)) throw new SqlError('syntax_error', `unrecognized option "${name}"`);
  }
}

export function booleanOption(options: CommandOptions, name: string, otherwise = false): boolean {
  if (!options.has(name)) return otherwise;
  const value = options.get(name)?.toLowerCase() ?? 'true';
  if (/^(true|on|1|false|off|0)$/.test(value)) return /^(true|on|1)$/.test(value);
  throw new SqlError('syntax_error', `${name} requires a Boolean value`);
}

/** One of `choices`, in any case. Without the option it is the first. */
export function choiceOption<const Choice extends string>(
  options: CommandOptions,
  name: string,
  choices: readonly Choice[],
): Choice {
  const value = options.has(name) ? (options.get(name) ?? '') : choices[0]!;
  const choice = choices.find((each) => each.toLowerCase() === value.toLowerCase());
  if (choice !== undefined) return choice;
  throw new SqlError('syntax_error', `unrecognized value "${value}" for option "${name}"`);
}
