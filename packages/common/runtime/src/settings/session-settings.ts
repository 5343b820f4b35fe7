/** The settings that shape how a session reads, plans and prints. */
import { stringSetting } from './definition.ts';

export const SESSION_SETTINGS = {
  TimeZone: stringSetting({
    default: 'UTC',
    context: 'user',
    reported: true,
    description: 'The time zone in which timestamps are read and shown.',
  }),
};
