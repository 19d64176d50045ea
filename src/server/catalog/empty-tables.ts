/** The system tables for kinds of object that the engine does not have. */

import { emptyTable, type SystemTable } from './system-table.ts';

export const EMPTY_TABLES: Readonly<Record<string, SystemTable>> = {
  pg_auth_members: emptyTable({ int: 'roleid member' }),
  pg_collation: emptyTable({ int: 'oid collnamespace', text: 'collname' }),
  pg_depend: emptyTable({ int: 'classid objid objsubid refclassid refobjid refobjsubid', text: 'deptype' }),
  pg_description: emptyTable({ int: 'objoid classoid objsubid', text: 'description' }),
  pg_enum: emptyTable({ int: 'oid enumtypid', real: 'enumsortorder', text: 'enumlabel' }),
  pg_extension: emptyTable({ int: 'oid extnamespace', text: 'extname extversion' }),
  pg_inherits: emptyTable({ int: 'inhrelid inhparent inhseqno', bool: 'inhdetachpending' }),
  pg_partitioned_table: emptyTable({ int: 'partrelid', text: 'partstrat' }),
  pg_policies: emptyTable({
    text: 'schemaname tablename policyname permissive cmd qual with_check',
    'text[]': 'roles',
  }),
  pg_policy: emptyTable({
    int: 'oid polrelid',
    text: 'polname polcmd polqual polwithcheck',
    bool: 'polpermissive',
    'int[]': 'polroles',
  }),
  pg_publication: emptyTable({ int: 'oid', text: 'pubname', bool: 'puballtables' }),
  pg_publication_namespace: emptyTable({ int: 'oid pnpubid pnnspid' }),
  pg_publication_rel: emptyTable({ int: 'oid prpubid prrelid', text: 'prqual', 'int2[]': 'prattrs' }),
  pg_proc: emptyTable({
    int: 'oid pronamespace proowner prorettype',
    text: 'proname prokind prosrc',
    bool: 'proretset',
  }),
  pg_range: emptyTable({ int: 'rngtypid rngsubtype rngmultitypid' }),
  pg_sequence: emptyTable({
    int: 'seqrelid seqtypid',
    int8: 'seqstart seqincrement seqmin seqmax seqcache',
    bool: 'seqcycle',
  }),
  pg_statistic_ext: emptyTable({
    int: 'oid stxrelid stxnamespace stxstattarget',
    text: 'stxname',
    'text[]': 'stxkind',
  }),
  pg_tablespace: emptyTable({ int: 'oid', text: 'spcname' }),
  pg_trigger: emptyTable({
    int: 'oid tgrelid tgparentid tgconstraint',
    text: 'tgname tgenabled',
    bool: 'tgisinternal',
  }),
};
