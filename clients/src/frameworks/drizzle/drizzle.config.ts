import { defineConfig } from 'drizzle-kit';

export default defineConfig({
  dialect: 'postgresql',
  schema: 'schema.ts',
  out: process.env['OUT'] ?? 'migrations',
  schemaFilter: ['public', 'billing'],
  dbCredentials: { url: process.env['DATABASE_URL']! },
});
