/**
 * Keeps passwords out of the log. One can stand in a role's definition, a connection string, a user mapping, a shell
 * command or the body of a DO, and the statement need not even be valid. So this does not look for the password. If a
 * statement so much as mentions one, all its strings and comments are hidden:
 *
 *     ALTER ROLE ann PASSWORD 'hers' VALID UNTIL '2030-01-01'    ALTER ROLE ann PASSWORD '***' VALID UNTIL '***'
 */
import { tokensOf } from '@quintet/analyzer';

const MENTION =
  /pas+w|pwd|passphrase|secret|conninfo|crypt|_command\b|:\/\/|\b(create|alter)\s+(role|user|group|server|subscription|system)\b/i;
const PASSWORD_WORD = /^"?(pas+w\w*|pwd)"?$/i;
const HIDDEN = `'***'`;

export function mayHoldSecret(sql: string): boolean {
  return MENTION.test(sql);
}

export function withoutSecrets(sql: string): string {
  if (!mayHoldSecret(sql)) return sql;
  const tokens = tokensOf(sql);
  // There is no telling where a string that is not closed was meant to end.
  if (!tokens) return `${/^\s*(\w+\s+){0,2}/.exec(sql)![0]}${HIDDEN}`;
  const bytes = Buffer.from(sql);
  let [shown, copied, followsPassword] = ['', 0, false];
  for (const { start, end, isKeyword } of tokens) {
    const text = bytes.toString('utf8', start, end);
    const isSign = /^[(),;=]$/.test(text);
    const isText = /'|^\$\D|^--|^\/\*/.test(text) || (text.includes('"') && !/^"\w+"$/.test(text));
    // A password without its quotes is a mistake, but is a password still.
    const isHidden = isText || (followsPassword && !isSign && !isKeyword);
    shown += bytes.toString('utf8', copied, start) + (isHidden ? HIDDEN : text);
    copied = end;
    followsPassword = PASSWORD_WORD.test(text) || (followsPassword && (text === '=' || (isHidden && !isText)));
  }
  return shown;
}
