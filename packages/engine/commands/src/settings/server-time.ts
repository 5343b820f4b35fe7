import { timestampFromUnixMs, unixMsOf } from '@quintet/builtins';
import { type Clock, invalidSettingValue, type Settings } from '@quintet/runtime';
import { type Environment, NO_TYPMOD, timestamptzType } from '@quintet/types';
import { readTimeZone } from './time-zone-setting.ts';

/** Reads a server's setting that holds a time, in the server's own zone, and gives milliseconds since 1970. */
export function readServerTime(name: 'recovery_target_time', settings: Settings, clock: Clock): number {
  const text = settings.get(name);
  const env: Pick<Environment, 'setting' | 'transactionStart'> = {
    setting: (wanted) => (wanted === 'TimeZone' ? readTimeZone(settings.get(wanted)) : settings.get('DateStyle')),
    transactionStart: timestampFromUnixMs(clock.wallMs()),
  };
  // These would mean another time at each start.
  if (/now|today|tomorrow|yesterday/i.test(text)) throw invalidSettingValue(name, text);
  try {
    return unixMsOf(timestamptzType.parse(text, NO_TYPMOD, env as Environment));
  } catch {
    throw invalidSettingValue(name, text);
  }
}
