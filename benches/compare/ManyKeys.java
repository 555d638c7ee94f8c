import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/**
 * The "many keys" job on Spark's RDD API: {@code ManyKeys INPUT OUTPUT_FOLDER THREADS SPILL_FOLDER}.
 * Prints its seconds, counted from when Spark is up.
 */
public final class ManyKeys {
  public static void main(String[] args) {
    SparkConf settings =
        new SparkConf()
            .setAppName("many-keys")
            .setMaster("local[" + args[2] + "]")
            .set("spark.local.dir", args[3])
            .set("spark.driver.host", "127.0.0.1")
            .set("spark.driver.bindAddress", "127.0.0.1")
            .set("spark.ui.enabled", "false")
            .set("spark.log.level", "ERROR")
            .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer");
    try (JavaSparkContext spark = new JavaSparkContext(settings)) {
      long start = System.nanoTime();
      spark
          .textFile(args[0])
          .filter(line -> !line.startsWith("time,"))
          .mapToPair(ManyKeys::visit)
          .reduceByKey((a, b) -> new long[] {a[0] + b[0], a[1] + b[1], Math.max(a[2], b[2])})
          .map(row -> row._1() + "\t" + row._2()[0] + "\t" + row._2()[1] + "\t" + row._2()[2])
          .saveAsTextFile(args[1]);
      System.out.println((System.nanoTime() - start) / 1e9);
    }
  }

  private static Tuple2<String, long[]> visit(String line) {
    String[] fields = line.split(",");
    long[] totals = {1, Long.parseLong(fields[4]), Long.parseLong(fields[5])};
    return new Tuple2<>(fields[1], totals);
  }
}
