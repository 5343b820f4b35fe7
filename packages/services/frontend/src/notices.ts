import { type Notice, SQL_STATES } from '@quintet/runtime';

/** A notice without a condition of its own has the SQLSTATE of a plain warning, or that of success. */
export function noticeCode({ code, condition, severity }: Notice): string {
  if (code) return code;
  if (condition) return SQL_STATES[condition];
  return severity === 'WARNING' ? '01000' : '00000';
}
