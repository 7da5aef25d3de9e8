import java.io.IOException;
import org.openapitools.client.ApiClient;

/** What is particular to `--library native`. */
class Library {
  static ApiClient connect(String url) {
    var client = new ApiClient();
    client.updateBaseUri(url);
    return client;
  }

  static String toJson(Object value) throws IOException {
    return ApiClient.createDefaultObjectMapper().writeValueAsString(value);
  }

  static <T> T fromJson(String text, Class<T> type) throws IOException {
    return ApiClient.createDefaultObjectMapper().readValue(text, type);
  }
}
