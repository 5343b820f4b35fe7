/**
 * The server's side of SCRAM-SHA-256 (RFC 5802 and 7677). Each side proves that it knows the password, which never
 * travels, and the stored verifier is not enough to log in with.
 *
 *     client   n,,n=,r=CLIENT                       how it binds to TLS, and its nonce
 *     server   r=CLIENT+SERVER,s=SALT,i=4096
 *     client   c=BINDING,r=CLIENT+SERVER,p=PROOF    its key, masked by a signature of all that has been said
 *     server   v=SIGNATURE
 */
import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { ScramKeys } from '@quintet/commands';
import { SqlError } from '@quintet/runtime';

const PLAIN = 'SCRAM-SHA-256';
const BOUND = 'SCRAM-SHA-256-PLUS';
const NONCE_BYTES = 18;

/** The user's name in the first is ignored: the startup message has given it. */
const CLIENT_FIRST = /^((n|y|p=tls-server-end-point),,)(n=[^,]*,r=([!-+\--~]+)(?:,[a-ln-z]=[^,]*)*)$/;
const CLIENT_FINAL = /^(c=([^,]*),r=([^,]*)(?:,[a-z]=[^,]*)*),p=([\w+/]{43}=)$/;

function malformed(detail: string): SqlError {
  return new SqlError('protocol_violation', 'malformed SCRAM message', { detail });
}

export class ScramExchange {
  readonly mechanisms: readonly string[];
  #binding = '';
  #nonce = '';
  #transcript = '';

  constructor(
    private readonly keys: ScramKeys,
    private readonly channelBinding: Buffer | undefined,
  ) {
    this.mechanisms = channelBinding ? [BOUND, PLAIN] : [PLAIN];
  }

  challenge(mechanism: string, clientFirst: string): string {
    if (!this.mechanisms.includes(mechanism))
      throw new SqlError('protocol_violation', 'client selected an invalid SASL authentication mechanism');
    const [, header, flag, bare, clientNonce] = CLIENT_FIRST.exec(clientFirst) ?? [];
    if (header === undefined) throw malformed('The first message is not of the expected form.');
    const isBound = mechanism === BOUND;
    if (isBound !== flag!.startsWith('p')) throw malformed('The mechanism and the channel binding do not agree.');
    // The client could bind but saw no offer, so somebody has removed it on the way.
    if (flag === 'y' && this.channelBinding)
      throw new SqlError('invalid_authorization_specification', 'SCRAM channel binding negotiation error');

    this.#binding = Buffer.concat([Buffer.from(header), ...(isBound ? [this.channelBinding!] : [])]).toString('base64');
    this.#nonce = clientNonce + randomBytes(NONCE_BYTES).toString('base64');
    const serverFirst = `r=${this.#nonce},s=${this.keys.salt.toString('base64')},i=${this.keys.iterations}`;
    this.#transcript = `${bare},${serverFirst}`;
    return serverFirst;
  }

  /** The server's last message, or undefined if the password was wrong. */
  verify(clientFinal: string): string | undefined {
    const [, unproven, binding, nonce, proof] = CLIENT_FINAL.exec(clientFinal) ?? [];
    if (proof === undefined) throw malformed('The last message is not of the expected form.');
    if (binding !== this.#binding)
      throw new SqlError('invalid_authorization_specification', 'SCRAM channel binding check failed');
    if (nonce !== this.#nonce) throw malformed('The nonce does not match.');

    const { storedKey, serverKey } = this.keys;
    const sign = (key: Buffer): Buffer => createHmac('sha256', key).update(`${this.#transcript},${unproven}`).digest();
    const mask = sign(storedKey);
    const clientKey = Buffer.from(proof, 'base64').map((byte, index) => byte ^ mask[index]!);
    const isRight = timingSafeEqual(createHash('sha256').update(clientKey).digest(), storedKey);
    return isRight ? `v=${sign(serverKey).toString('base64')}` : undefined;
  }
}
