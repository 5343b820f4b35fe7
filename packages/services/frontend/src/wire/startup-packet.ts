/** A connection's first message. Where the protocol's version would be, it can carry a code that asks for something else. */
import { SqlError } from '@quintet/runtime';
import type { MessageReader } from './message-reader.ts';

const CANCEL_CODE = 80877102;
const TLS_CODE = 80877103;
const GSSAPI_CODE = 80877104;
const EXTENSION_PREFIX = '_pq_.';

export const PROTOCOL_VERSION = 3 << 16;

export interface SessionRequest {
  readonly kind: 'session';
  readonly parameters: ReadonlyMap<string, string>;
  /** Defined if the client wants a later minor version or extensions, and must be told that it gets neither. */
  readonly refusedExtensions: readonly string[] | undefined;
}

export type StartupPacket =
  | { readonly kind: 'tls' }
  | { readonly kind: 'gssapi' }
  | { readonly kind: 'cancel'; readonly pid: number; readonly secret: number }
  | SessionRequest;

export function readStartupPacket(reader: MessageReader): StartupPacket {
  const packet = readBody(reader.int32(), reader);
  reader.finish();
  return packet;
}

function readBody(code: number, reader: MessageReader): StartupPacket {
  if (code === TLS_CODE) return { kind: 'tls' };
  if (code === GSSAPI_CODE) return { kind: 'gssapi' };
  if (code === CANCEL_CODE) return { kind: 'cancel', pid: reader.int32(), secret: reader.int32() };
  if (code >>> 16 !== 3) {
    const message = `unsupported frontend protocol ${code >>> 16}.${code & 0xffff}: server supports 3.0 to 3.0`;
    throw new SqlError('feature_not_supported', message);
  }

  const parameters = new Map<string, string>();
  const extensions: string[] = [];
  for (let name; (name = reader.string()) !== '';) {
    const value = reader.string();
    if (name.startsWith(EXTENSION_PREFIX)) extensions.push(name);
    else parameters.set(name, value);
  }
  const user = parameters.get('user');
  if (!user) {
    throw new SqlError('invalid_authorization_specification', 'no PostgreSQL user name specified in startup packet');
  }
  if (!parameters.get('database')) parameters.set('database', user);
  const negotiates = code !== PROTOCOL_VERSION || extensions.length > 0;
  return { kind: 'session', parameters, refusedExtensions: negotiates ? extensions : undefined };
}
