import java.io.StringReader;
import java.math.BigDecimal;
import java.net.URI;
import java.sql.*;
import java.time.*;
import java.util.*;
import org.postgresql.PGConnection;

/** Takes the JDBC driver through the shop, and prints what it sees. */
public class JdbcTour {
  public static void main(String[] arguments) throws Exception {
    URI url = URI.create(System.getenv("DATABASE_URL"));
    String address = "jdbc:postgresql://" + url.getHost() + ":" + url.getPort() + url.getPath();
    try (Connection connection = DriverManager.getConnection(address, url.getUserInfo(), "")) {
      describe(connection.getMetaData());
      connection.setAutoCommit(false);
      connection.setTransactionIsolation(Connection.TRANSACTION_REPEATABLE_READ);
      echoValues(connection);
      change(connection);
      call(connection);
      connection.commit();
      show("at the end", connection.createStatement().executeQuery("SELECT id, status, total FROM orders ORDER BY id"));
    }
  }

  static void describe(DatabaseMetaData database) throws SQLException {
    System.out.println(database.getDatabaseMajorVersion() + " " + database.getMaxColumnNameLength() + " "
        + database.getDefaultTransactionIsolation());
    show("schemas", database.getSchemas());
    show("tables", database.getTables(null, "public", "%", null));
    show("columns", database.getColumns(null, "public", "%", "%"));
    show("primary keys", database.getPrimaryKeys(null, "public", "orders"));
    show("imported keys", database.getImportedKeys(null, "public", "orders"));
    show("exported keys", database.getExportedKeys(null, "public", "customers"));
    show("indexes", database.getIndexInfo(null, "public", "orders", false, true), "CARDINALITY", "PAGES");
    show("row identifier", database.getBestRowIdentifier(null, "public", "orders", 0, false));
    show("functions", database.getFunctions(null, "public", "discounted"), "SPECIFIC_NAME");
    show("parameters", database.getFunctionColumns(null, "public", "discounted", "%"), "SPECIFIC_NAME");
    show("procedures", database.getProcedures(null, "public", "%"), "SPECIFIC_NAME");
    show("parameters", database.getProcedureColumns(null, "public", "count_orders", "%"), "SPECIFIC_NAME");
    show("types", database.getUDTs(null, "public", "%", null));
    show("privileges", database.getTablePrivileges(null, "public", "orders"));
    show("column privileges", database.getColumnPrivileges(null, "public", "orders", "total"));
    Map<String, Integer> types = new TreeMap<>();
    for (ResultSet rows = database.getTypeInfo(); rows.next(); ) types.put(rows.getString(1), rows.getInt(2));
    types.keySet().retainAll(List.of("int4", "_text", "status", "price", "citext", "jsonb"));
    System.out.println(types);
  }

  /** After five runs the driver prepares a statement on the server, and turns to the binary format. */
  static void echoValues(Connection connection) throws SQLException {
    Object[] values = {
      true, (short) 1, 2L, 1.5f, new BigDecimal("-1.050"), "text", new byte[] {0, -1}, new UUID(1, 2),
      LocalDate.of(2024, 2, 29), LocalTime.NOON, LocalDateTime.of(1999, 1, 1, 0, 0),
      connection.createArrayOf("int4", new Integer[] {1, null})
    };
    PreparedStatement echo = connection.prepareStatement("SELECT ?" + ", ?".repeat(values.length - 1));
    for (int index = 0; index < values.length; index++) echo.setObject(index + 1, values[index]);
    for (int run = 0; run < 7; run++) {
      ResultSet row = echo.executeQuery();
      row.next();
      Object[] seen = new Object[values.length];
      for (int index = 0; index < seen.length; index++) seen[index] = row.getObject(index + 1);
      System.out.println(Arrays.deepToString(seen));
    }
    PreparedStatement query = connection.prepareStatement("SELECT * FROM orders WHERE id = ?");
    System.out.println(query.getParameterMetaData().getParameterTypeName(1));
    ResultSetMetaData columns = query.getMetaData();
    for (int index = 1; index <= columns.getColumnCount(); index++) {
      System.out.println(List.of(columns.getTableName(index), columns.getColumnTypeName(index),
          columns.getPrecision(index), columns.isNullable(index), columns.isAutoIncrement(index)));
    }
  }

  static void change(Connection connection) throws Exception {
    PreparedStatement insert =
        connection.prepareStatement("INSERT INTO orders (customer, total) VALUES (?, ?)", new String[] {"id"});
    for (int total = 0; total < 10; total++) {
      insert.setInt(1, 2);
      insert.setBigDecimal(2, BigDecimal.valueOf(total));
      insert.addBatch();
    }
    System.out.println(Arrays.toString(insert.executeBatch()));
    show("generated keys", insert.getGeneratedKeys());

    Savepoint savepoint = connection.setSavepoint();
    try {
      insert.setInt(1, 9);
      insert.executeUpdate();
    } catch (SQLException error) {
      System.out.println(error.getSQLState());
      connection.rollback(savepoint);
    }

    ResultSet editable = connection.createStatement(ResultSet.TYPE_SCROLL_INSENSITIVE, ResultSet.CONCUR_UPDATABLE)
        .executeQuery("SELECT id, total FROM orders ORDER BY id");
    editable.last();
    editable.updateBigDecimal("total", BigDecimal.TEN);
    editable.updateRow();
    System.out.println(connection.unwrap(PGConnection.class).getCopyAPI()
        .copyIn("COPY orders (customer, status) FROM STDIN CSV", new StringReader("1,paid\n1,sent\n")));
  }

  static void call(Connection connection) throws SQLException {
    CallableStatement function = connection.prepareCall("{? = call orders_of(?)}");
    function.registerOutParameter(1, Types.REF_CURSOR);
    function.setInt(2, 1);
    function.execute();
    show("cursor", (ResultSet) function.getObject(1));

    CallableStatement procedure = connection.prepareCall("CALL count_orders(2, ?)");
    procedure.registerOutParameter(1, Types.INTEGER);
    procedure.execute();
    System.out.println(procedure.getInt(1));

    Statement paged = connection.createStatement();
    paged.setFetchSize(2);
    show("pages", paged.executeQuery("SELECT {fn ucase(email)}, n FROM customers, generate_series(1, 3) n ORDER BY 1, 2"));
  }

  static void show(String topic, ResultSet rows, String... ignored) throws SQLException {
    while (rows.next()) {
      StringJoiner line = new StringJoiner(", ", topic + ": ", "");
      for (int index = 1; index <= rows.getMetaData().getColumnCount(); index++) {
        String label = rows.getMetaData().getColumnLabel(index).toUpperCase();
        if (!List.of(ignored).contains(label)) line.add(label + "=" + rows.getString(index));
      }
      System.out.println(line);
    }
  }
}
