import java.sql.DriverManager;

/** Logs in at a JDBC URL, and prints who it is and whether the connection is encrypted. */
public class JdbcLogin {
  public static void main(String[] args) throws Exception {
    try (var connection = DriverManager.getConnection(args[0], args[1], args[2])) {
      var rows = connection.createStatement().executeQuery("SELECT current_user, ssl FROM pg_stat_ssl");
      rows.next();
      System.out.println(rows.getString(1) + "|" + rows.getString(2));
    }
  }
}
