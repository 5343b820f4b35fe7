/**
 * Decides who gets in, by either protocol. It picks the rule, and the protocol does the asking.
 *
 * A refusal never tells a role that does not exist from a wrong password. The client is put through the same exchange,
 * against a made-up verifier, and only the log hears the reason.
 */
import { createHmac, randomBytes } from 'node:crypto';
import {
  type AccessFiles,
  type AccessRule,
  type AccessRuleLine,
  isMd5Verifier,
  type Login,
  type Logins,
  type NameMapping,
  type NameMappingLine,
  SCRAM_ITERATIONS,
  SCRAM_SALT_BYTES,
  scramVerifier,
} from '@quintet/commands';
import type { ServiceHost } from '@quintet/rpc';
import { OperatorFiles, SqlError } from '@quintet/runtime';
import { claimedName, loadServerTls, type ServerTls } from './certificates.ts';
import { parseRules } from './hba-file.ts';
import { isMapped, parseMappings } from './ident-file.ts';
import { isLoopback } from './networks.ts';
import { type Applicant, findRule } from './rule-matching.ts';

/** What holds when there is no file. */
const DEFAULT_RULES = `host all,replication all 127.0.0.0/8 trust
host all,replication all ::1/128 trust
host all,replication all all scram-sha-256`;

/** Has the client prove that it knows the password behind `verifier`. A method other than `password` goes by its kind. */
export type Examiner = (verifier: string, method: AccessRule['method']) => Promise<boolean>;

interface Policy {
  readonly rules: readonly AccessRule[];
  readonly hasFile: boolean;
  readonly mappings: readonly NameMapping[];
  readonly tls: ServerTls | undefined;
  /** Made from `superuser_password_file`. */
  readonly superuserVerifier: string | undefined;
}

export class Gate implements AccessFiles {
  readonly #files: OperatorFiles;
  #policy: Policy;
  #decoyKey: Buffer | undefined;

  /** Throws if the rules or the certificates are unusable. */
  constructor(private readonly host: Pick<ServiceHost, 'settings' | 'logger' | 'operatorFiles'>) {
    this.#files = host.operatorFiles ?? new OperatorFiles();
    this.#policy = this.#load();
  }

  get tls(): ServerTls | undefined {
    return this.#policy.tls;
  }

  /** Reads the rules, the maps, the certificates and the password file again. If one is unusable it throws, and all stay as they were. */
  reload(): void {
    this.#policy = this.#load();
  }

  listRules(): AccessRuleLine[] {
    return this.#parse(this.#readRules() ?? DEFAULT_RULES);
  }

  listMappings(): NameMappingLine[] {
    return parseMappings(this.#files.find(this.host.settings.get('ident_file'))?.toString() ?? '');
  }

  /** A server that others can reach, but nobody could log in to, has been opened by mistake. */
  checkExposure(logins: Logins): void {
    const hosts = this.host.settings.get('listen_addresses').split(',');
    const exposed = hosts.map((host) => host.trim()).find((host) => !isLoopback(host));
    const { hasFile, superuserVerifier } = this.#policy;
    if (exposed === undefined || hasFile || superuserVerifier || logins.anyHasPassword) return;
    throw new SqlError(
      'config_file_error',
      `refusing to listen on ${exposed} with no password and no pg_hba.conf: ` +
        'add -c superuser_password_file=quintet/password to have one generated',
    );
  }

  /** Resolves if the applicant is who it says. Whether that role may log in, and to this database, is the engine's affair. */
  async authenticate(applicant: Applicant, logins: Logins, examine: Examiner): Promise<void> {
    const login = logins.find(applicant.user);
    // Code in the server's own process has its files anyway.
    if (applicant.address) {
      const rule = await findRule(this.#policy.rules, applicant, applicant.address.host, login);
      if (!rule || rule.method === 'reject') throw this.#unwelcome(applicant, rule !== undefined);
      this.#checkCertificate(applicant, rule);
      if (rule.method !== 'trust' && rule.method !== 'cert') await this.#checkPassword(applicant, login, rule, examine);
    }
    if (applicant.replication && login && !login.mayReplicate)
      throw new SqlError('insufficient_privilege', 'must be superuser or replication role to start walsender');
  }

  #checkCertificate(applicant: Applicant, { options }: AccessRule): void {
    if (!options.some((option) => option.startsWith('clientcert='))) return;
    const certificate = applicant.tls?.certificate;
    if (!certificate) throw this.#refusal(applicant, 'connection requires a valid client certificate');
    if (!options.includes('clientcert=verify-full')) return;
    const name = claimedName(certificate, options.includes('clientname=DN'));
    const map = options.find((option) => option.startsWith('map='))?.slice('map='.length);
    const { user: role } = applicant;
    if (map === undefined ? name === role : name && isMapped(this.#policy.mappings, { map, claimed: name, role }))
      return;
    const message = `certificate authentication failed for user "${applicant.user}"`;
    throw this.#refusal(applicant, message, `the certificate is for "${name}"`);
  }

  async #checkPassword(
    applicant: Applicant,
    login: Login | undefined,
    { method }: AccessRule,
    examine: Examiner,
  ): Promise<void> {
    const verifier = login?.verifier ?? (login?.isFirstSuperuser ? this.#policy.superuserVerifier : undefined);
    const obstacle = obstacleTo(login, verifier, method);
    const isRight = await examine(obstacle ? this.#decoyFor(applicant.user) : verifier!, method);
    if (isRight && !obstacle) return;
    const message = `password authentication failed for user "${applicant.user}"`;
    throw this.#refusal(applicant, message, obstacle ?? 'the password is wrong', 'invalid_password');
  }

  /** Its salt is the same at each attempt, as a real one's is. */
  #decoyFor(user: string): string {
    const hmac = createHmac('sha256', (this.#decoyKey ??= randomBytes(32)));
    const salt = hmac.update(user).digest().toString('base64', 0, SCRAM_SALT_BYTES);
    const key = randomBytes(32).toString('base64');
    return `SCRAM-SHA-256$${SCRAM_ITERATIONS}:${salt}$${key}:${key}`;
  }

  #unwelcome(applicant: Applicant, isRejected: boolean): SqlError {
    const { address, user, database, tls, replication } = applicant;
    const isPhysical = replication === 'physical';
    const verdict = isRejected
      ? `pg_hba.conf rejects ${isPhysical ? 'replication ' : ''}connection for`
      : `no pg_hba.conf entry for${isPhysical ? ' replication connection from' : ''}`;
    const who = `host "${address!.host}", user "${user}"${isPhysical ? '' : `, database "${database}"`}`;
    return this.#refusal(applicant, `${verdict} ${who}, ${tls ? 'SSL' : 'no'} encryption`);
  }

  #refusal(
    { address }: Applicant,
    message: string,
    reason?: string,
    condition: SqlError['condition'] = 'invalid_authorization_specification',
  ): SqlError {
    this.host.logger.warn({ client: address?.host, reason }, message);
    return new SqlError(condition, message);
  }

  #load(): Policy {
    const { settings } = this.host;
    const path = settings.get('hba_file');
    const text = this.#readRules();
    const rules = this.#parse(text ?? DEFAULT_RULES).map(({ line, rule, error }) => {
      if (!rule) throw new SqlError('config_file_error', `${path}, line ${line}: ${error}`);
      return rule;
    });
    if (rules.length === 0) throw new SqlError('config_file_error', `${path} contains no entries`);
    const mappings = this.listMappings().map(({ line, mapping, error }) => {
      if (!mapping) throw new SqlError('config_file_error', `${settings.get('ident_file')}, line ${line}: ${error}`);
      return mapping;
    });
    const passwordPath = settings.get('superuser_password_file');
    if (passwordPath) this.#files.provideSecret(passwordPath);
    const superuserVerifier = passwordPath ? scramVerifier(this.#files.readSecret(passwordPath)) : undefined;
    return {
      rules,
      mappings,
      hasFile: text !== undefined,
      tls: loadServerTls(settings, this.#files),
      superuserVerifier,
    };
  }

  /** A file that was named, or was there before, must exist: falling back would trust all of loopback. */
  #readRules(): string | undefined {
    const { settings } = this.host;
    const isExpected = settings.sourceOf('hba_file') !== 'default' || (this.#policy as Policy | undefined)?.hasFile;
    return this.#files[isExpected ? 'read' : 'find'](settings.get('hba_file'))?.toString();
  }

  #parse(text: string): AccessRuleLine[] {
    return parseRules(text, this.host.settings.get('hba_file'), this.#files);
  }
}

/** Why no password can be right. */
function obstacleTo(login: Login | undefined, verifier: string | undefined, method: string): string | undefined {
  if (!login) return 'the role does not exist';
  if (verifier === undefined) return 'the role has no password';
  if (login.hasExpired) return 'the password has expired';
  return method === 'scram-sha-256' && isMd5Verifier(verifier) ? 'the password is stored as MD5' : undefined;
}
