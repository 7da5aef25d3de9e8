import com.google.gson.ToNumberPolicy;
import org.openapitools.client.ApiClient;
import org.openapitools.client.JSON;

/** What is particular to the default library, `okhttp-gson`. */
class Library {
  static ApiClient connect(String url) {
    // Otherwise Gson rewrites a claim of 36 as 36.0 and drops one of null, and the signature no longer matches.
    var exact = JSON.getGson().newBuilder().setObjectToNumberStrategy(ToNumberPolicy.LAZILY_PARSED_NUMBER);
    JSON.setGson(exact.serializeNulls().create());
    return new ApiClient().setBasePath(url);
  }

  static String toJson(Object value) {
    return JSON.serialize(value);
  }

  static <T> T fromJson(String text, Class<T> type) {
    return JSON.deserialize(text, type);
  }
}
