import type { Notice, Oid } from '@quintet/runtime';
import type { DataType, Value } from './data-type.ts';

/** What types and functions may know of the session that calls them. */
export interface Environment {
  /** The present value of a setting such as `TimeZone`, as SHOW prints it. Cheap enough to ask for each value. */
  setting(name: string): string;
  /** In microseconds since 2000, as timestamps are. */
  readonly transactionStart: number;
  type(oid: Oid): DataType;
  /** Throws unless `value` meets the constraints of `domain` and of the domains under it. */
  checkDomain(domain: DataType, value: Value): void;
  notice(notice: Notice): void;
}
