/** libpq's two ways to name a server: `host=db port=5432 user=copier`, and `postgres://copier@db:5432`. */
import { SqlError, unsupported } from '@quintet/runtime';

export type Conninfo = Readonly<Record<string, string>>;

const PAIR = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)*))\s*/sy;

const UNDERSTOOD = 'host hostaddr port user password dbname application_name fallback_application_name options sslmode';
/** `pg_basebackup -R` writes libpq's defaults out in full. With these values they ask for nothing. */
const HARMLESS: Readonly<Record<string, RegExp>> = {
  ...{ passfile: /^/, krbsrvname: /^/, replication: /^/, sslcompression: /^0$/, sslsni: /^/, connect_timeout: /^0$/ },
  ...{ channel_binding: /^(prefer|disable)$/, gssencmode: /^(prefer|disable)$/, target_session_attrs: /^any$/ },
  ...{ ssl_min_protocol_version: /^TLSv1(\.[12])?$/, sslcertmode: /^allow$/, sslnegotiation: /^postgres$/ },
  ...{ gssdelegation: /^0$/, load_balance_hosts: /^disable$/ },
};

function fromUrl(url: URL): Conninfo {
  const { hostname, port, username: user, password, pathname } = url;
  const parts = { host: hostname.replace(/^\[|\]$/g, ''), port, user, password, dbname: pathname.slice(1) };
  const given = Object.entries(parts).flatMap(([key, value]) =>
    value ? [[key, decodeURIComponent(value)] as const] : [],
  );
  return Object.fromEntries([...given, ...url.searchParams]);
}

function fromPairs(text: string): Conninfo {
  const pairs: [string, string][] = [];
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length;) {
    const [, key, quoted, bare] = PAIR.exec(text) ?? [];
    // The text is left out, since it may hold a password.
    if (!key) throw new SqlError('syntax_error', 'invalid connection string syntax');
    pairs.push([key, (quoted ?? bare!).replace(/\\(.)/gs, '$1')]);
  }
  return Object.fromEntries(pairs);
}

export function parseConninfo(text: string): Conninfo {
  const conninfo =
    /^postgres(ql)?:\/\//.test(text) && URL.canParse(text) ? fromUrl(new URL(text)) : fromPairs(text.trim());
  for (const [key, value] of Object.entries(conninfo)) {
    if (!UNDERSTOOD.split(' ').includes(key) && !HARMLESS[key]?.test(value))
      throw unsupported(`the connection option "${key}"`);
  }
  return conninfo;
}

export function formatConninfo(conninfo: Conninfo): string {
  const quoted = (value: string): string =>
    /^[^\s'\\]+$/.test(value) ? value : `'${value.replace(/['\\]/g, '\\$&')}'`;
  return Object.entries(conninfo)
    .map(([key, value]) => `${key}=${quoted(value)}`)
    .join(' ');
}
