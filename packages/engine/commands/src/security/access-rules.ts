/** The lines of `pg_hba.conf` and `pg_ident.conf`. The frontend reads and applies them, and the engine only shows them. */

export interface RuleWord {
  readonly text: string;
  /** Then it is no keyword. */
  readonly isQuoted: boolean;
}

export interface AccessRule {
  readonly type: 'local' | 'host' | 'hostssl' | 'hostnossl' | 'hostgssenc' | 'hostnogssenc';
  readonly databases: readonly RuleWord[];
  readonly users: readonly RuleWord[];
  /** An IP address with its mask, or else a keyword or a host name. A local rule has neither. */
  readonly address?: string;
  readonly netmask?: string;
  readonly method: 'trust' | 'reject' | 'scram-sha-256' | 'md5' | 'password' | 'cert' | 'peer';
  /** As `name=value`. */
  readonly options: readonly string[];
}

/** It has a rule or an error. */
export interface AccessRuleLine {
  readonly line: number;
  readonly rule?: AccessRule;
  readonly error?: string;
}

/** Under `map`, whoever has a certificate for `claimed` may connect as `role`. */
export interface NameMapping {
  readonly map: string;
  readonly claimed: string;
  readonly role: string;
}

export interface NameMappingLine {
  readonly line: number;
  readonly mapping?: NameMapping;
  readonly error?: string;
}

/** Each reads its file as it is now, so that it can be checked before a reload. */
export interface AccessFiles {
  listRules(): AccessRuleLine[];
  listMappings(): NameMappingLine[];
}
