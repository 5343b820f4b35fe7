/** pgcrypto: digests, HMACs, random bytes, and passwords hashed by bcrypt. */
import { createHash, createHmac, getHashes, randomBytes, randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import type * as Bcrypt from 'bcryptjs';
import { invalidParameter, SqlError, unsupported } from '@quintet/runtime';
import type { ExtensionFunction, ExtensionModule } from './interface/module.ts';

type Data = string | Buffer;

const MAX_RANDOM_BYTES = 1024;
const BCRYPT_COST = { least: 4, usual: 6, most: 31 };
const BCRYPT_SALT = /^\$2a\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{22}/;

/** Declared so that a call is refused by name. */
const NOT_BUILT = {
  'armor(bytea)': 'text',
  'dearmor(text)': 'bytea',
  'encrypt(bytea, bytea, text)': 'bytea',
  'decrypt(bytea, bytea, text)': 'bytea',
  'encrypt_iv(bytea, bytea, bytea, text)': 'bytea',
  'decrypt_iv(bytea, bytea, bytea, text)': 'bytea',
  'pgp_key_id(bytea)': 'text',
  'pgp_armor_headers(text)': 'setof key text, value text',
  'pgp_sym_encrypt(text, text, text = null)': 'bytea',
  'pgp_sym_encrypt_bytea(bytea, text, text = null)': 'bytea',
  'pgp_sym_decrypt(bytea, text, text = null)': 'text',
  'pgp_sym_decrypt_bytea(bytea, text, text = null)': 'bytea',
  'pgp_pub_encrypt(text, bytea, text = null)': 'bytea',
  'pgp_pub_encrypt_bytea(bytea, bytea, text = null)': 'bytea',
  'pgp_pub_decrypt(bytea, bytea, text = null, text = null)': 'text',
  'pgp_pub_decrypt_bytea(bytea, bytea, text = null, text = null)': 'bytea',
};

let hashes: ReadonlySet<string> | undefined;

function hashNamed(name: string): string {
  hashes ??= new Set(getHashes().map((each) => each.toLowerCase()));
  if (hashes.has(name.toLowerCase())) return name;
  throw invalidParameter(`Cannot use "${name}": No such hash algorithm`);
}

function digest(data: Data, hash: string): Buffer {
  return createHash(hashNamed(hash)).update(data).digest();
}

function hmac(data: Data, key: Data, hash: string): Buffer {
  return createHmac(hashNamed(hash), key).update(data).digest();
}

function someRandomBytes(count: number): Buffer {
  if (count < 1 || count > MAX_RANDOM_BYTES)
    throw new SqlError('external_routine_invocation_exception', 'Length not in range');
  return randomBytes(count);
}

async function makeSalt(algorithm: string, wantedCost: number): Promise<string> {
  if (/^(md5|x?des)$/i.test(algorithm)) throw unsupported(`gen_salt('${algorithm}')`);
  if (algorithm.toLowerCase() !== 'bf') throw invalidParameter('gen_salt: Unknown salt algorithm');
  const cost = wantedCost || BCRYPT_COST.usual;
  if (cost < BCRYPT_COST.least || cost > BCRYPT_COST.most)
    throw invalidParameter('gen_salt: Incorrect number of rounds');
  const { genSalt } = bcrypt();
  return (await genSalt(cost)).replace(/^\$2b/, '$$2a');
}

/** Loaded by its first use. Jest, which a server may be embedded in, has no `import()`. */
function bcrypt(): typeof Bcrypt {
  return createRequire(import.meta.url)('bcryptjs') as typeof Bcrypt;
}

/** Slow by design, so it takes turns with other connections. */
async function crypt(password: string, salt: string): Promise<string> {
  if (salt.length >= 2 && !salt.startsWith('$2a$')) throw unsupported('crypt() with a salt other than $2a$ (bf)');
  const [setting] = BCRYPT_SALT.exec(salt) ?? [];
  if (!setting) throw invalidParameter('invalid salt');
  const { hash } = bcrypt();
  return hash(password, setting);
}

function immutable(signature: string, returns: string, body: ExtensionFunction['body']): ExtensionFunction {
  return { signature, returns, volatility: 'immutable', body };
}

export const PGCRYPTO: ExtensionModule = {
  name: 'pgcrypto',
  version: '1.3',
  comment: 'digests, random bytes and hashed passwords',
  functions: [
    immutable('digest(text, text)', 'bytea', digest),
    immutable('digest(bytea, text)', 'bytea', digest),
    immutable('hmac(text, text, text)', 'bytea', hmac),
    immutable('hmac(bytea, bytea, text)', 'bytea', hmac),
    immutable('crypt(text, text)', 'text', crypt),
    { signature: 'gen_salt(text)', returns: 'text', body: async (algorithm: string) => makeSalt(algorithm, 0) },
    { signature: 'gen_salt(text, int4)', returns: 'text', body: makeSalt },
    { signature: 'gen_random_bytes(int4)', returns: 'bytea', body: someRandomBytes },
    { signature: 'gen_random_uuid()', returns: 'uuid', body: () => randomUUID() },
    ...Object.entries(NOT_BUILT).map(([signature, returns]) => ({
      signature,
      returns,
      acceptsNulls: true,
      body(): never {
        throw unsupported(`function ${signature.split('(')[0]}()`);
      },
    })),
  ],
};
