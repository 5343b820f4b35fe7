/** A password is stored as a verifier, from which it cannot be read back. A client may also send one ready made. */
import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';

const ITERATIONS = 4096;
const SALT_BYTES = 16;
const SCRAM_VERIFIER = /^SCRAM-SHA-256\$\d+:[\w+/=]+\$[\w+/]{43}=:[\w+/]{43}=$/;

export function isMd5Verifier(text: string): boolean {
  return /^md5[\da-f]{32}$/.test(text);
}

/** As RFC 5802 defines its keys. */
export function scramVerifier(password: string, salt: Buffer = randomBytes(SALT_BYTES)): string {
  const salted = pbkdf2Sync(password.normalize('NFKC'), salt, ITERATIONS, 32, 'sha256');
  const key = (purpose: string): Buffer => createHmac('sha256', salted).update(purpose).digest();
  const storedKey = createHash('sha256').update(key('Client Key')).digest('base64');
  return `SCRAM-SHA-256$${ITERATIONS}:${salt.toString('base64')}$${storedKey}:${key('Server Key').toString('base64')}`;
}

export function verifierFor(password: string, role: string, method: 'md5' | 'scram-sha-256'): string {
  if (isMd5Verifier(password) || SCRAM_VERIFIER.test(password)) return password;
  return method === 'md5'
    ? `md5${createHash('md5')
        .update(password + role)
        .digest('hex')}`
    : scramVerifier(password);
}
