/** A password is stored as a verifier, from which it cannot be read back. A client may also send one ready made. */
import { createHash, createHmac, pbkdf2, pbkdf2Sync, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { isSameText } from '@quintet/runtime';

export const SCRAM_ITERATIONS = 4096;
export const SCRAM_SALT_BYTES = 16;
const SCRAM_VERIFIER = /^SCRAM-SHA-256\$([1-9]\d{0,8}):([\w+/=]+)\$([\w+/]{43}=):([\w+/]{43}=)$/;

const ODD_SPACES = /[\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000]/g;
const INVISIBLE = /\u00ad|\u034f|\u1806|[\u180b-\u180d]|\u200c|\u200d|\u2060|[\ufe00-\ufe0f]|\ufeff/g;
/** Controls, private use, and the pictographs that came after Unicode 3.2. */
const PROHIBITED = /[\p{C}\u2028\u2029\ufffd\u{1f000}-\u{1ffff}]/u;

/** As RFC 5802 defines them. */
export interface ScramKeys {
  readonly iterations: number;
  readonly salt: Buffer;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
}

export function isMd5Verifier(text: string): boolean {
  return /^md5[\da-f]{32}$/.test(text);
}

export function md5Of(text: string, salt: string | Buffer): string {
  return `md5${createHash('md5').update(text).update(salt).digest('hex')}`;
}

export function scramKeysOf(verifier: string): ScramKeys | undefined {
  const [, iterations, ...encoded] = SCRAM_VERIFIER.exec(verifier) ?? [];
  const [salt, storedKey, serverKey] = encoded.map((text) => Buffer.from(text, 'base64'));
  return salt && { iterations: Number(iterations), salt, storedKey: storedKey!, serverKey: serverKey! };
}

/** SASLprep, which makes the spellings of one text the same. A password that it prohibits is taken as it is. */
function prepare(password: string): string {
  const mapped = password.replace(ODD_SPACES, ' ').replace(INVISIBLE, '');
  return mapped === '' || PROHIBITED.test(mapped) ? password : mapped.normalize('NFKC');
}

function formatVerifier(salted: Buffer, salt: Buffer, iterations: number): string {
  const key = (purpose: string): Buffer => createHmac('sha256', salted).update(purpose).digest();
  const storedKey = createHash('sha256').update(key('Client Key')).digest('base64');
  return `SCRAM-SHA-256$${iterations}:${salt.toString('base64')}$${storedKey}:${key('Server Key').toString('base64')}`;
}

export function scramVerifier(password: string, salt: Buffer = randomBytes(SCRAM_SALT_BYTES)): string {
  return formatVerifier(pbkdf2Sync(prepare(password), salt, SCRAM_ITERATIONS, 32, 'sha256'), salt, SCRAM_ITERATIONS);
}

export function verifierFor(password: string, role: string, method: 'md5' | 'scram-sha-256'): string {
  if (isMd5Verifier(password) || SCRAM_VERIFIER.test(password)) return password;
  return method === 'md5' ? md5Of(password, role) : scramVerifier(password);
}

/** The hashing happens on another thread, so that guessing does not hold up the sessions. */
export async function passwordMatches(password: string, role: string, verifier: string): Promise<boolean> {
  const keys = scramKeysOf(verifier);
  if (!keys) return isSameText(md5Of(password, role), verifier);
  const salted = await promisify(pbkdf2)(prepare(password), keys.salt, keys.iterations, 32, 'sha256');
  return isSameText(formatVerifier(salted, keys.salt, keys.iterations), verifier);
}
